import { Repository } from 'springmount';
import { Database } from '../database/database';
import { PROFILE } from '../profiles/profile.repository';
import type { Comment } from './comment.schemas';

/** A comment as the user whose id is $1 sees it. The API has no way to edit one. */
const COMMENT = `id, body, created_at as "createdAt", created_at as "updatedAt",
  (select ${PROFILE} from users where users.id = author_id) as author`;

@Repository()
export class CommentRepository {
  constructor(private readonly db: Database) {}

  list(slug: string, viewerId?: number): Promise<Comment[]> {
    const sql = `select ${COMMENT} from comments
      where article_id = (select id from articles where slug = $2) order by id`;
    return this.db.all(sql, viewerId, slug);
  }

  async insert(articleId: number, authorId: number, body: string): Promise<Comment> {
    const sql = `insert into comments (author_id, article_id, body) values ($1, $2, $3) returning ${COMMENT}`;
    const [comment] = await this.db.all<Comment>(sql, authorId, articleId, body);
    return comment;
  }

  find(articleId: number, id: number): Promise<{ authorId: number } | undefined> {
    const sql = 'select author_id as "authorId" from comments where article_id = $1 and id = $2::bigint';
    return this.db.first(sql, articleId, id);
  }

  delete(id: number): Promise<void> {
    return this.db.run('delete from comments where id = $1', id);
  }
}
