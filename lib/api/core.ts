// The public API without the hosts and the add-ons.
export type { Mount, RouteInfo } from '../mount/application';
export { After, Around, Aspect, Before, type Pointcut } from '../container/aspects';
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
} from '../container/components';
export { type AnnotatedMethod, type BeanInfo, Container } from '../container/container';
export type { AnnotatedPlace, Annotation } from '../container/own-annotations';
export {
  type AnnotationOptions,
  defineAnnotation,
  type HandlerInfo,
  type RouteRule,
} from '../mapping/own-annotations';
export type { AddOn } from '../mount/add-ons';
export type { Invocation, JoinPoint, Outcome } from '../container/weaving';
export type { ValueOptions } from '../values/conversion';
export { type Fault, StartupError } from '../core/faults';
export { keepRawBody } from '../http/body';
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
} from '../mapping/controllers';
export { ServerEvent } from '../replies/events';
export { ExceptionHandler } from '../mapping/exception-handlers';
export { HttpError } from '../http/http-error';
export type { Limits } from '../http/limits';
export { type Interceptor, Use } from '../mapping/middleware';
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
} from '../mapping/parameters';
export { type HandlerRequest, RequestContext } from '../mapping/request-context';
export { type CookieOptions, ResponseEntity } from '../http/response-entity';
export type { ContainerOptions, MountOptions, ScanOptions } from '../mount/options';
export type { Source } from '../scanner/scan';
export { createContainer, scan } from '../mount/without-http';
