import express, { type ErrorRequestHandler, type RequestHandler } from 'express';
import { mountControllers } from 'springmount';
import { errorBody } from './src/errors';

/** Any site's front end may call the API. It has no cookies, so a page needs the token to act as a user. */
const allowAnyOrigin: RequestHandler = (req, res, next) => {
  res.set({
    'Access-Control-Allow-Origin': '*',
    'Access-Control-Allow-Headers': 'Authorization, Content-Type',
    'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE',
  });
  if (req.method === 'OPTIONS') res.sendStatus(204);
  else next();
};

const onUnexpectedError: ErrorRequestHandler = (error, _req, res, next) => {
  if (res.headersSent) return next(error);
  console.error(error);
  res.status(500).json(errorBody([{ name: 'server', message: 'failed' }]));
};

/** `config` wins over the environment, as in `{ database: { url } }`. */
export function createApp(config: object = {}) {
  const api = mountControllers('./src', {
    config,
    types: true,
    openapi: {
      title: 'Conduit',
      version: '1.0.0',
      securitySchemes: {
        token: { type: 'apiKey', in: 'header', name: 'Authorization', description: 'Token <jwt>' },
      },
    },
  });

  const app = express();
  app.get('/health', (_req, res) => {
    res.json({ status: 'up' });
  });
  app.use('/api', allowAnyOrigin, api);
  app.use((_req, res) => {
    res.status(404).json(errorBody([{ name: 'path', message: 'not found' }]));
  });
  app.use(onUnexpectedError);
  return { app, api };
}
