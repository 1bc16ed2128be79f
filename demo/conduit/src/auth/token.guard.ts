import {
  Component,
  defineAnnotation,
  defineParameter,
  type HandlerRequest,
  type Interceptor,
} from 'springmount';
import { Refusal } from '../errors';
import { type User, UserRepository } from '../users/user.repository';
import { Tokens } from './tokens';

/** Lets a handler behind the guard be called without a token. `@CurrentUser()` is then undefined. */
export const TokenOptional = defineAnnotation('TokenOptional');

export const CurrentUser = defineParameter((request) => request.attribute<User>('user'));

/** Asks for `Authorization: Token <jwt>`, and finds its user. */
@Component()
export class TokenGuard implements Interceptor {
  constructor(
    private readonly tokens: Tokens,
    private readonly users: UserRepository,
  ) {}

  async intercept(request: HandlerRequest, next: () => Promise<unknown>): Promise<unknown> {
    const { authorization } = request.headers;
    if (authorization) request.setAttribute('user', await this.userOf(authorization));
    else if (!request.annotation(TokenOptional)) throw new Refusal(401, 'token', 'is missing');
    return next();
  }

  private async userOf(authorization: string): Promise<User> {
    const id = this.tokens.verify(authorization.replace(/^(Token|Bearer) +/i, ''));
    const user = id && (await this.users.byId(id));
    if (!user) throw new Refusal(401, 'token', 'is invalid');
    return user;
  }
}
