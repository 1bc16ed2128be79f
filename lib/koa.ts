/// <reference types="node" preserve="true" />
export * from './host-neutral';
export { mountControllers } from './hosts/koa';
