import { z } from 'zod';
import { Filled, Name, Text } from '../fields';

const email = Name.check(z.email('is invalid'));
const credentials = z.object({ email, password: Filled });
const newUser = z.object({
  username: Name,
  email,
  password: Filled.min(8, 'is too short (minimum is 8 characters)'),
});
const userChanges = newUser
  .extend({ bio: Text.nullable(), image: Text.nullable() })
  .partial()
  .refine((changes) => Object.keys(changes).length > 0, 'has nothing to change');

export const LoginRequest = z.object({ user: credentials });
export type LoginRequest = z.infer<typeof LoginRequest>;

export const RegisterRequest = z.object({ user: newUser });
export type RegisterRequest = z.infer<typeof RegisterRequest>;

export const UpdateUserRequest = z.object({ user: userChanges });
export type UpdateUserRequest = z.infer<typeof UpdateUserRequest>;

export interface UserReply {
  user: { email: string; token: string; username: string; bio: string; image: string };
}
