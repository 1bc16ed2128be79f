import { OutgoingMessage } from 'node:http';
import type { Request, Response } from 'express';
import { lazy } from '../core/lazy';
import { JSON_TYPE } from '../http/body-formats';
import { isExpressOwn } from './express-originals';

// The short way of a plain reply. It does what `res.json` and `res.send` would, without their many looks at the
// request, the response and the settings. Whatever is unusual about a reply sends it through Express.

type Tagger = (text: string, length: number) => string;

interface Settings {
  'etag fn'?: unknown;
  'json escape'?: unknown;
  'json replacer'?: never;
  'json spaces'?: string | number;
}

const crypto = lazy(() => require('node:crypto') as typeof import('node:crypto'));
const { end: nodeEnd } = OutgoingMessage.prototype as { end: unknown };

/** From this length, and for an ETag, Express turns a text into bytes. */
const LONG = 1000;

/** The methods of the last response that was found to have Express's own. */
let own: Partial<Record<'json' | 'send' | 'set' | 'get', unknown>> = { json: false };

/** The app's settings, if a reply with this status can take the short way. */
function settingsFor(req: Request, res: Response, status: number): Settings | undefined {
  if (status === 204 || status === 205 || status === 304) return undefined;
  const { json, send, set, get } = res as typeof own;
  if (json !== own.json || send !== own.send || set !== own.set || get !== own.get) {
    const found = { json, send, set, get };
    // A wrapper that is made for each request is not worth a search.
    if (Object.entries(found).some(([name, fn]) => Object.hasOwn(res, name) || !isExpressOwn(fn)))
      return undefined;
    own = found;
  }
  const { headers } = req;
  if (req.method === 'HEAD' || headers['if-none-match'] || headers['if-modified-since']) return undefined;
  if (hasOwnHeaders(res)) return undefined;
  const app = res.app as { get: unknown; settings: Settings };
  if (!isExpressOwn(app.get)) return undefined;
  const { settings } = app;
  return settings['etag fn'] && !taggerFor(settings['etag fn']) ? undefined : settings;
}

function hasOwnHeaders(res: Response): boolean {
  return res.hasHeader('content-type') || res.hasHeader('etag') || res.hasHeader('transfer-encoding');
}

/** False if it is left to `res.json`. */
export function writeJson(req: Request, res: Response, status: number, value: unknown): boolean {
  const settings = settingsFor(req, res, status);
  if (!settings || settings['json escape']) return false;
  const text = JSON.stringify(value, settings['json replacer'], settings['json spaces']) as
    string | undefined;
  if (text === undefined) return false;
  // A `toJSON` or a replacer may have changed the response meanwhile. Express then ends what `res.json` would have begun.
  if (res.statusCode === status && !hasOwnHeaders(res)) write(req, res, settings, JSON_TYPE, text);
  else (res.get('Content-Type') ? res : res.set('Content-Type', 'application/json')).send(text);
  return true;
}

/** False if it is left to `res.send`. The type must name UTF-8 as Express would. */
export function writeText(req: Request, res: Response, status: number, type: string, text: string): boolean {
  const settings = settingsFor(req, res, status);
  if (settings) write(req, res, settings, type, text);
  return settings !== undefined;
}

function write(req: Request, res: Response, settings: Settings, type: string, text: string): void {
  const tagger = settings['etag fn'] && taggerFor(settings['etag fn']);
  const length = Buffer.byteLength(text);
  res.setHeader('Content-Type', type);
  res.setHeader('Content-Length', String(length));
  if (tagger) res.setHeader('ETag', (tagger as Tagger)(text, length));

  // An app may define `fresh` anew, to say yes without a conditional header.
  if (req.fresh) {
    res.removeHeader('ETag');
    res.send(text);
  } else if (!tagger && text.length < LONG) res.end(text, 'utf8');
  // The same bytes in one write. As UTF-8, a text would take the headers with it, which go out as Latin-1.
  else if (length === text.length && res.end === nodeEnd) res.end(text, 'latin1');
  else res.end(Buffer.from(text), undefined as never);
}

const strong: Tagger = (text, length) =>
  `"${length.toString(16)}-${crypto().hash('sha1', text, 'base64').slice(0, 27)}"`;
const weak: Tagger = (text, length) => `W/${strong(text, length)}`;

const taggers = new WeakMap<object, Tagger | undefined>();

/** What gives the same tags as one of Express's two functions, without a buffer and a hash object for each. */
function taggerFor(fn: unknown): Tagger | undefined {
  if (typeof fn !== 'function') return undefined;
  if (!taggers.has(fn)) {
    const sample = isExpressOwn(fn) && (fn as (body: string) => string)('sample');
    taggers.set(
      fn,
      [weak, strong].find((tagger) => tagger('sample', 6) === sample),
    );
  }
  return taggers.get(fn);
}
