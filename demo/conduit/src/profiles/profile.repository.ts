import { Repository } from 'springmount';
import { Database } from '../database/database';
import type { Profile } from './profile';

/** The profile of the row in `users`, as the user whose id is $1 sees it. */
export const PROFILE = `json_build_object(
  'username', users.username, 'bio', users.bio, 'image', users.image,
  'following', exists (select from follows where follower_id = $1 and followed_id = users.id))`;

@Repository()
export class ProfileRepository {
  constructor(private readonly db: Database) {}

  async find(username: string, viewerId?: number): Promise<Profile | undefined> {
    const sql = `select ${PROFILE} as profile from users where username = $2`;
    return (await this.db.first<{ profile: Profile }>(sql, viewerId, username))?.profile;
  }

  follow(username: string, followerId: number): Promise<void> {
    const sql = 'insert into follows select $1, id from users where username = $2 on conflict do nothing';
    return this.db.run(sql, followerId, username);
  }

  unfollow(username: string, followerId: number): Promise<void> {
    const sql =
      'delete from follows using users where follower_id = $1 and followed_id = id and username = $2';
    return this.db.run(sql, followerId, username);
  }
}
