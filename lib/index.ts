/// <reference types="node" preserve="true" />
export * from './api';
export { mountControllers } from './hosts/express';
export { run, type RunningServer, type RunOptions } from './hosts/run';
export { createServer } from './hosts/server';
