/// <reference types="node" preserve="true" />
export * from './host-neutral';
export { mountControllers } from './hosts/express';
export { run, type RunningServer, type RunOptions } from './hosts/run';
export { createServer } from './hosts/server';
