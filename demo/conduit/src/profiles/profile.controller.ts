import {
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard, TokenOptional } from '../auth/token.guard';
import { REFUSALS } from '../errors';
import { Text } from '../fields';
import type { User } from '../users/user.repository';
import { ProfileReply } from './profile.schemas';
import { ProfileService } from './profile.service';

@Controller('/profiles/:username')
@Use(TokenGuard)
@Operation({ tags: ['Profiles'], security: ['token'], responses: { 200: ProfileReply, ...REFUSALS } })
export class ProfileController {
  constructor(private readonly profiles: ProfileService) {}

  @GetMapping()
  @TokenOptional()
  @Operation({ summary: 'Get a profile', security: [{}, 'token'] })
  async get(@PathVariable('username', Text) username: string, @CurrentUser() me?: User) {
    return { profile: await this.profiles.get(username, me) };
  }

  @PostMapping('/follow')
  @Operation({ summary: 'Follow a user' })
  async follow(@PathVariable('username', Text) username: string, @CurrentUser() me: User) {
    return { profile: await this.profiles.follow(username, me) };
  }

  @DeleteMapping('/follow')
  @Operation({ summary: 'Unfollow a user' })
  async unfollow(@PathVariable('username', Text) username: string, @CurrentUser() me: User) {
    return { profile: await this.profiles.unfollow(username, me) };
  }
}
