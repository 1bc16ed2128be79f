import { ControllerAdvice, ExceptionHandler, HttpError, ResponseEntity } from 'springmount';
import { z } from 'zod';

interface Issue {
  name: string;
  message: string;
}

const Errors = z
  .object({ errors: z.object({ body: z.array(z.string()) }).catchall(z.array(z.string())) })
  .meta({ id: 'Errors' });

/** The error responses of every operation, for the OpenAPI document. */
export const REFUSALS = { '4XX': { description: 'The request was refused', schema: Errors } };

/** RealWorld's error format: `body` has whole sentences, and each field has its own messages. */
export function errorBody(issues: Issue[]): z.infer<typeof Errors> {
  const fields = new Map<string, string[]>();
  for (const { name, message } of issues) fields.set(name, [...(fields.get(name) ?? []), message]);
  // Zod's own messages are sentences already.
  const body = issues.map(({ name, message }) => `${name}${/^[A-Z]/.test(message) ? ':' : ''} ${message}`);
  return { errors: { body, ...Object.fromEntries(fields) } };
}

/** What a service throws to turn a request down, as in `new Refusal(404, 'article', 'not found')`. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly subject: string,
    message: string,
  ) {
    super(message);
  }
}

@ControllerAdvice()
export class ErrorAdvice {
  @ExceptionHandler(Refusal)
  refused({ status, subject, message }: Refusal) {
    const reply = ResponseEntity.status(status).body(errorBody([{ name: subject, message }]));
    return status === 401 ? reply.header('WWW-Authenticate', 'Token') : reply;
  }

  /** A request that does not fit its schema is a 400 to springmount, and a 422 to RealWorld. */
  @ExceptionHandler(HttpError)
  invalid({ status, message, extensions }: HttpError) {
    if (status === 401) return this.refused(new Refusal(401, 'token', 'is missing'));
    const issues = (extensions.errors as Issue[] | undefined) ?? [{ name: '', message }];
    const field = (name: string) => name.split('.')[1] || name || 'request'; // 'user.email' is 'email'
    const body = errorBody(issues.map(({ name, message }) => ({ name: field(name), message })));
    return ResponseEntity.status(status === 400 ? 422 : status).body(body);
  }
}
