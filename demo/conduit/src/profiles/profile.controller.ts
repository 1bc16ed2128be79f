import {
  Authorized,
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  Public,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard } from '../auth/token.guard';
import { REFUSALS } from '../errors';
import { Text } from '../fields';
import type { User } from '../users/user.repository';
import { ProfileService } from './profile.service';

@Controller('/profiles/:username')
@Use(TokenGuard)
@Authorized()
@Operation({ tags: ['Profiles'], responses: REFUSALS })
export class ProfileController {
  constructor(private readonly profiles: ProfileService) {}

  /** Get a profile */
  @GetMapping()
  @Public()
  @Operation({ security: [{}, 'token'] })
  async get(@PathVariable('username', Text) username: string, @CurrentUser() me?: User) {
    return { profile: await this.profiles.get(username, me) };
  }

  /** Follow a user */
  @PostMapping('/follow')
  async follow(@PathVariable('username', Text) username: string, @CurrentUser() me: User) {
    return { profile: await this.profiles.follow(username, me) };
  }

  /** Unfollow a user */
  @DeleteMapping('/follow')
  async unfollow(@PathVariable('username', Text) username: string, @CurrentUser() me: User) {
    return { profile: await this.profiles.unfollow(username, me) };
  }
}
