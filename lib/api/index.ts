// Everything that `springmount` and `springmount/koa` both export.
export * from '../openapi';
export * from '../transactions';
export * from './core';
