// types.spec.ts compiles this under `strict`, with legacy decorators. It is never run.
import {
  defineParameter,
  QueryParams,
  RawBody,
  Req,
  RequestBody,
  RequestParam,
  RequestPart,
} from 'springmount';
import { z } from 'zod';

const Note = z.object({ text: z.string() });
const Path = defineParameter((request) => request.path);

export class Accepted {
  bare(
    @RequestBody _body: object,
    @QueryParams _query: object,
    @RawBody _raw: Buffer,
    @Req _req: object,
    @Path _path: string,
  ) {}

  called(
    @RequestBody(Note) _note: z.infer<typeof Note>,
    @RequestBody({ required: false }) _optional: object | undefined,
    @QueryParams(Note) _query: z.infer<typeof Note>,
    @RequestPart('f') _file: File,
    @RequestParam('ids', { type: [Number], default: [] }) _ids: number[],
    @RequestParam('limit') _limit: number = 20,
    @RequestParam('q', { required: false }) _q?: string,
  ) {}
}
