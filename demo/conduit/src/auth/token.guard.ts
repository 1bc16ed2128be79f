import { Component, defineParameter, type HandlerRequest, type Interceptor } from 'springmount';
import { Refusal } from '../errors';
import { type User, UserRepository } from '../users/user.repository';
import { Tokens } from './tokens';

/** Undefined on a `@Public` route that was called without a token. */
export const CurrentUser = defineParameter((request) => request.attribute<User>('user'));

/** Finds the user of `Authorization: Token <jwt>`. `@Authorized` refuses a request without one. */
@Component()
export class TokenGuard implements Interceptor {
  constructor(
    private readonly tokens: Tokens,
    private readonly users: UserRepository,
  ) {}

  async intercept(request: HandlerRequest, next: () => Promise<unknown>): Promise<unknown> {
    const { authorization } = request.headers;
    if (authorization) request.setAttribute('user', await this.userOf(authorization));
    return next();
  }

  private async userOf(authorization: string): Promise<User> {
    const id = this.tokens.verify(authorization.replace(/^(Token|Bearer) +/i, ''));
    const user = id && (await this.users.byId(id));
    if (!user) throw new Refusal(401, 'token', 'is invalid');
    return user;
  }
}
