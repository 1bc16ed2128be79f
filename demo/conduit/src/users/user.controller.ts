import {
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
import { LoginRequest, RegisterRequest, UpdateUserRequest, UserReply } from './user.schemas';
import { UserService } from './user.service';

@Controller()
@Operation({ tags: ['Users'], responses: REFUSALS })
export class UserController {
  constructor(
    private readonly users: UserService,
    private readonly tokens: Tokens,
  ) {}

  @PostMapping('/users')
  @ResponseStatus(201)
  @Operation({ summary: 'Register', responses: { 201: UserReply } })
  async register(@RequestBody(RegisterRequest) { user }: RegisterRequest) {
    return this.reply(await this.users.register(user));
  }

  @PostMapping('/users/login')
  @Operation({ summary: 'Log in', responses: { 200: UserReply } })
  async logIn(@RequestBody(LoginRequest) { user }: LoginRequest) {
    return this.reply(await this.users.logIn(user));
  }

  @GetMapping('/user')
  @Use(TokenGuard)
  @Operation({ summary: 'Get the current user', security: ['token'], responses: { 200: UserReply } })
  current(@CurrentUser() me: User) {
    return this.reply(me);
  }

  @PutMapping('/user')
  @Use(TokenGuard)
  @Operation({ summary: 'Update the current user', security: ['token'], responses: { 200: UserReply } })
  async update(@CurrentUser() me: User, @RequestBody(UpdateUserRequest) { user }: UpdateUserRequest) {
    return this.reply(await this.users.update(me, user));
  }

  private reply({ id, email, username, bio, image }: User): UserReply {
    return { user: { email, token: this.tokens.issue(id), username, bio, image } };
  }
}
