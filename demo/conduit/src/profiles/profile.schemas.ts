import { z } from 'zod';

export const Profile = z
  .object({ username: z.string(), bio: z.string(), image: z.string(), following: z.boolean() })
  .meta({ id: 'Profile' });
export type Profile = z.infer<typeof Profile>;

export const ProfileReply = z.object({ profile: Profile });
