import { Service } from 'springmount';
import { hashPassword, isPassword } from '../auth/passwords';
import { Refusal } from '../errors';
import { type User, UserRepository } from './user.repository';
import type { LoginRequest, RegisterRequest, UpdateUserRequest } from './user.schemas';

@Service()
export class UserService {
  constructor(private readonly users: UserRepository) {}

  async register({ username, email, password }: RegisterRequest['user']): Promise<User> {
    return this.users.insert(username, email, await hashPassword(password));
  }

  async logIn({ email, password }: LoginRequest['user']): Promise<User> {
    const user = await this.users.byEmail(email);
    if (user && (await isPassword(password, user.passwordHash))) return user;
    throw new Refusal(401, 'credentials', 'invalid');
  }

  async update(user: User, { password, bio, image, ...names }: UpdateUserRequest['user']): Promise<User> {
    return this.users.update(user.id, {
      ...names,
      passwordHash: password && (await hashPassword(password)),
      bio: bio === null ? '' : bio,
      image: image === null ? '' : image,
    });
  }
}
