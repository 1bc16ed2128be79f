import { Repository } from 'springmount';
import { Database } from '../database/database';
import { PROFILE } from '../profiles/profile.repository';
import type { Article, ArticlesReply, Draft, Search } from './article.schemas';

export interface ArticleKey {
  id: number;
  authorId: number;
  title: string;
}

const ARTICLES = 'articles join users on users.id = author_id';

/** An article without its body, as the user whose id is $1 sees it. */
const SUMMARY = `slug, title, description, created_at as "createdAt", updated_at as "updatedAt",
  array(select name from tags where article_id = articles.id order by lower(name), name) as "tagList",
  exists (select from favorites where article_id = articles.id and user_id = $1) as favorited,
  (select count(*)::int from favorites where article_id = articles.id) as "favoritesCount",
  ${PROFILE} as author`;

const MATCHING = `${ARTICLES}
  where (not $2 or author_id in (select followed_id from follows where follower_id = $1))
    and ($3::text is null or users.username = $3)
    and ($4::text is null or articles.id in (select article_id from tags where name = $4))
    and ($5::text is null or articles.id in (
      select article_id from favorites join users fans on fans.id = user_id where fans.username = $5))`;

@Repository()
export class ArticleRepository {
  constructor(private readonly db: Database) {}

  /** Newest first. `followed` keeps only the authors whom the viewer follows. */
  async search(search: Search & { followed?: boolean }, viewerId?: number): Promise<ArticlesReply> {
    const { followed = false, author, tag, favorited, limit, offset } = search;
    const filters = [viewerId, followed, author, tag, favorited];
    const page = `select ${SUMMARY} from ${MATCHING} order by articles.id desc limit $6 offset $7`;
    const articles = await this.db.all<Article>(page, ...filters, limit, offset);
    const [{ count }] = await this.db.all<{ count: number }>(
      `select count(*)::int from ${MATCHING}`,
      ...filters,
    );
    return { articles, articlesCount: count };
  }

  find(slug: string, viewerId?: number): Promise<Article | undefined> {
    return this.db.first(`select ${SUMMARY}, body from ${ARTICLES} where slug = $2`, viewerId, slug);
  }

  /** Keeps others from changing or deleting the article until the transaction ends. */
  lock(slug: string): Promise<ArticleKey | undefined> {
    const sql = 'select id, author_id as "authorId", title from articles where slug = $1 for update';
    return this.db.first(sql, slug);
  }

  async insert(authorId: number, slug: string, { title, description, body }: Draft): Promise<number> {
    const sql = `insert into articles (author_id, slug, title, description, body) values ($1, $2, $3, $4, $5)
      returning id`;
    const [{ id }] = await this.db.all<{ id: number }>(sql, authorId, slug, title, description, body);
    return id;
  }

  update(id: number, slug: string, { title, description, body }: Partial<Draft>): Promise<void> {
    const sql = `update articles set slug = $2, title = coalesce($3, title),
      description = coalesce($4, description), body = coalesce($5, body), updated_at = now() where id = $1`;
    return this.db.run(sql, id, slug, title, description, body);
  }

  delete(id: number): Promise<void> {
    return this.db.run('delete from articles where id = $1', id);
  }

  async setTags(id: number, tags: string[]): Promise<void> {
    await this.db.run('delete from tags where article_id = $1', id);
    await this.db.run('insert into tags select $1, unnest($2::text[]) on conflict do nothing', id, tags);
  }

  async tags(): Promise<string[]> {
    const sql = 'select name from tags group by name order by lower(name), name';
    return (await this.db.all<{ name: string }>(sql)).map(({ name }) => name);
  }

  favorite(id: number, userId: number): Promise<void> {
    return this.db.run('insert into favorites values ($1, $2) on conflict do nothing', id, userId);
  }

  unfavorite(id: number, userId: number): Promise<void> {
    return this.db.run('delete from favorites where article_id = $1 and user_id = $2', id, userId);
  }
}
