import {
  Authorized,
  Controller,
  GetMapping,
  Operation,
  PostMapping,
  PutMapping,
  RequestBody,
  ResponseStatus,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard } from '../auth/token.guard';
import { Tokens } from '../auth/tokens';
import { REFUSALS } from '../errors';
import type { User } from './user.repository';
import { LoginRequest, RegisterRequest, UpdateUserRequest, type UserReply } from './user.schemas';
import { UserService } from './user.service';

@Controller()
@Operation({ tags: ['Users'], responses: REFUSALS })
export class UserController {
  constructor(
    private readonly users: UserService,
    private readonly tokens: Tokens,
  ) {}

  /** Register */
  @PostMapping('/users')
  @ResponseStatus(201)
  async register(@RequestBody(RegisterRequest) { user }: RegisterRequest) {
    return this.reply(await this.users.register(user));
  }

  /** Log in */
  @PostMapping('/users/login')
  async logIn(@RequestBody(LoginRequest) { user }: LoginRequest) {
    return this.reply(await this.users.logIn(user));
  }

  /** Get the current user */
  @GetMapping('/user')
  @Use(TokenGuard)
  @Authorized()
  current(@CurrentUser() me: User) {
    return this.reply(me);
  }

  /** Update the current user */
  @PutMapping('/user')
  @Use(TokenGuard)
  @Authorized()
  async update(@CurrentUser() me: User, @RequestBody(UpdateUserRequest) { user }: UpdateUserRequest) {
    return this.reply(await this.users.update(me, user));
  }

  private reply({ id, email, username, bio, image }: User): UserReply {
    return { user: { email, token: this.tokens.issue(id), username, bio, image } };
  }
}
