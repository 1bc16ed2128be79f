import { createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { PostConstruct, Service, Value } from 'springmount';
import { Database } from '../database/database';

@Service()
export class Tokens {
  private key!: KeyObject;

  constructor(
    private readonly db: Database,
    @Value('jwt.secret') private readonly secret: string = '',
  ) {}

  /** Without JWT_SECRET, the first process makes a key and leaves it in the database for the others. */
  @PostConstruct()
  async loadKey(): Promise<void> {
    this.key = createSecretKey(this.secret || (await this.sharedSecret()), 'utf8');
  }

  issue(userId: number): string {
    return jwt.sign({}, this.key, { subject: String(userId), expiresIn: '7d' });
  }

  /** The user's id, unless the token is forged or has expired. */
  verify(token: string): number | undefined {
    try {
      return Number(jwt.verify(token, this.key, { algorithms: ['HS256'] }).sub);
    } catch {
      return undefined;
    }
  }

  private async sharedSecret(): Promise<string> {
    const [{ value }] = await this.db.all<{ value: string }>(
      `insert into secrets values ('jwt', $1) on conflict (name) do update set value = secrets.value
       returning value`,
      randomBytes(32).toString('hex'),
    );
    return value;
  }
}
