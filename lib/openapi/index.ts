export type { OpenApiDocument } from './document';
export { type OpenApiOptions, Operation, type OperationOptions } from './operation';
