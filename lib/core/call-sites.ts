import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

type Callee = (...args: never[]) => unknown;

// What tsc, tslib, esbuild, SWC, Oxc, Bun and reflect-metadata call the functions that apply a decorator.
const DECORATING =
  /^_*(ts_|es|legacy)?(decorate(Class|ClassTS|Element|Constructor|Property)?|apply\w*Decs?\w*)\d*$/i;

function framesAbove(callee: Callee, limit: number): NodeJS.CallSite[] {
  const prepare: unknown = Reflect.get(Error, 'prepareStackTrace');
  const { stackTraceLimit } = Error;
  try {
    Reflect.set(Error, 'prepareStackTrace', (_: Error, frames: NodeJS.CallSite[]) => frames);
    Reflect.set(Error, 'stackTraceLimit', limit);
    const holder: { stack?: unknown } = {};
    Error.captureStackTrace(holder, callee);
    return Array.isArray(holder.stack) ? (holder.stack as NodeJS.CallSite[]) : [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepare);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

function firstFile(frames: NodeJS.CallSite[]): string | undefined {
  for (const frame of frames) {
    const name = frame.getFileName();
    if (name?.startsWith('file:')) return fileURLToPath(name);
    if (name && isAbsolute(name)) return name;
  }
  return undefined;
}

/** The file that called `callee`. */
export function callerOf(callee: Callee): string | undefined {
  return firstFile(framesAbove(callee, 3));
}

/** The file of the class that `decorator` is being applied to, even through a decorator of the user's own. */
export function decoratedFile(decorator: Callee): string | undefined {
  const frames = framesAbove(decorator, 8);
  return firstFile(
    frames.slice(frames.findLastIndex((frame) => DECORATING.test(frame.getFunctionName() ?? '')) + 1),
  );
}

/** A path as a message shows it: short when it lies in the working directory. */
export function showPath(file: string): string {
  if (!isAbsolute(file)) return file;
  const near = relative(process.cwd(), file);
  return near.startsWith('..') || isAbsolute(near) ? file : near.replaceAll('\\', '/') || '.';
}
