import express from 'express';
import { mountControllers } from 'springmount';
import { listen } from './listen';

const app = express();

app.get('/', (_req, res) => {
  res.type('text').send('This route is written by hand.');
});

app.use(mountControllers('./src'));

listen(app);
