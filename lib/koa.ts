/// <reference types="node" preserve="true" />
export * from './api';
export { mountControllers } from './hosts/koa';
