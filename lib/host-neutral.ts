// Everything that `springmount` and `springmount/koa` both export.
export type { Mount, RouteInfo } from './application';
export { After, Around, Aspect, Before, type Pointcut } from './container/aspects';
export {
  Autowired,
  type AutowiredOptions,
  Bean,
  type BeanOptions,
  Component,
  Configuration,
  PostConstruct,
  PreDestroy,
  Repository,
  Service,
  type Token,
  Value,
} from './container/components';
export { type BeanInfo, Container } from './container/container';
export { type Annotation, type AnnotationOptions, defineAnnotation } from './container/own-annotations';
export type { Invocation, JoinPoint, Outcome } from './container/weaving';
export type { ValueOptions } from './core/conversion';
export { type Fault, StartupError } from './core/faults';
export { keepRawBody } from './dispatch/body';
export {
  Controller,
  ControllerAdvice,
  DeleteMapping,
  GetMapping,
  type MappingOptions,
  PatchMapping,
  PostMapping,
  PutMapping,
  RequestMapping,
  ResponseStatus,
  RestController,
} from './dispatch/controllers';
export { ServerEvent } from './dispatch/events';
export { ExceptionHandler } from './dispatch/exception-handlers';
export { HttpError } from './dispatch/http-error';
export type { Limits } from './dispatch/limits';
export { type Interceptor, Use } from './dispatch/middleware';
export {
  Args,
  type Binder,
  CookieValue,
  Ctx,
  defineParameter,
  PathVariable,
  QueryParams,
  RawBody,
  Req,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
  Res,
  Signal,
} from './dispatch/parameters';
export { type HandlerRequest, RequestContext } from './dispatch/request-context';
export { type CookieOptions, ResponseEntity } from './dispatch/response-entity';
export * from './openapi';
export type { ContainerOptions, MountOptions, ScanOptions } from './options';
export type { Source } from './scanner/scan';
export * from './transactions';
export { createContainer, scan } from './without-http';
