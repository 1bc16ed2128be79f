import { Service } from 'springmount';
import { Refusal } from '../errors';
import type { User } from '../users/user.repository';
import { ProfileRepository } from './profile.repository';
import type { Profile } from './profile';

@Service()
export class ProfileService {
  constructor(private readonly profiles: ProfileRepository) {}

  async get(username: string, viewer?: User): Promise<Profile> {
    const profile = await this.profiles.find(username, viewer?.id);
    if (!profile) throw new Refusal(404, 'profile', 'not found');
    return profile;
  }

  async follow(username: string, follower: User): Promise<Profile> {
    await this.profiles.follow(username, follower.id);
    return this.get(username, follower);
  }

  async unfollow(username: string, follower: User): Promise<Profile> {
    await this.profiles.unfollow(username, follower.id);
    return this.get(username, follower);
  }
}
