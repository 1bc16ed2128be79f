import { Repository } from 'springmount';
import { Database } from '../database/database';
import { Refusal } from '../errors';

export interface User {
  id: number;
  username: string;
  email: string;
  passwordHash: string;
  bio: string;
  image: string;
}

const USER = 'id, username, email, password_hash as "passwordHash", bio, image';

@Repository()
export class UserRepository {
  constructor(private readonly db: Database) {}

  byId(id: number): Promise<User | undefined> {
    return this.db.first(`select ${USER} from users where id = $1`, id);
  }

  byEmail(email: string): Promise<User | undefined> {
    return this.db.first(`select ${USER} from users where lower(email) = lower($1)`, email);
  }

  insert(username: string, email: string, passwordHash: string): Promise<User> {
    const sql = 'insert into users (username, email, password_hash) values ($1, $2, $3)';
    return this.save(sql, [username, email, passwordHash]);
  }

  update(id: number, { username, email, passwordHash, bio, image }: Partial<User>): Promise<User> {
    return this.save(
      `update users set username = coalesce($2, username), email = coalesce($3, email),
         password_hash = coalesce($4, password_hash), bio = coalesce($5, bio), image = coalesce($6, image)
       where id = $1`,
      [id, username, email, passwordHash, bio, image],
    );
  }

  /** The unique indexes decide what is taken, since a check beforehand would lose a race. */
  private async save(sql: string, values: unknown[]): Promise<User> {
    try {
      const [user] = await this.db.all<User>(`${sql} returning ${USER}`, ...values);
      return user;
    } catch (error) {
      const field = (error as { constraint?: string }).constraint?.match(/^unique_(\w+)$/)?.[1];
      throw field ? new Refusal(422, field, 'has already been taken') : error;
    }
  }
}
