// Everything that `springmount` and `springmount/koa` both export.
export * from '../authorization';
export * from '../caching';
export * from '../events';
export * from '../health';
export * from '../openapi';
export * from '../scheduling';
export * from '../transactions';
export * from './core';
