import { randomBytes } from 'node:crypto';
import { Service, Transactional } from 'springmount';
import { Refusal } from '../errors';
import type { User } from '../users/user.repository';
import { type ArticleKey, ArticleRepository } from './article.repository';
import type { Article, ArticlesReply, Draft, Page, Search } from './article.schemas';

/** The random end lets two articles share a title. */
function slugOf(title: string): string {
  const words = title.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
  return [...words.slice(0, 12), randomBytes(5).toString('hex')].join('-');
}

function found<T>(article: T | undefined): T {
  if (!article) throw new Refusal(404, 'article', 'not found');
  return article;
}

@Service()
export class ArticleService {
  constructor(private readonly articles: ArticleRepository) {}

  search(search: Search, viewer?: User): Promise<ArticlesReply> {
    return this.articles.search(search, viewer?.id);
  }

  feed(page: Page, viewer: User): Promise<ArticlesReply> {
    return this.articles.search({ ...page, followed: true }, viewer.id);
  }

  tags(): Promise<string[]> {
    return this.articles.tags();
  }

  async get(slug: string, viewer?: User): Promise<Article> {
    return found(await this.articles.find(slug, viewer?.id));
  }

  @Transactional()
  async create(draft: Draft, author: User): Promise<Article> {
    const slug = slugOf(draft.title);
    const id = await this.articles.insert(author.id, slug, draft);
    await this.articles.setTags(id, draft.tagList ?? []);
    return this.get(slug, author);
  }

  @Transactional()
  async update(slug: string, changes: Partial<Draft>, author: User): Promise<Article> {
    const { id, title } = await this.lockOwn(slug, author);
    const newSlug = changes.title && changes.title !== title ? slugOf(changes.title) : slug;
    await this.articles.update(id, newSlug, changes);
    if (changes.tagList) await this.articles.setTags(id, changes.tagList);
    return this.get(newSlug, author);
  }

  @Transactional()
  async delete(slug: string, author: User): Promise<void> {
    await this.articles.delete((await this.lockOwn(slug, author)).id);
  }

  @Transactional()
  async favorite(slug: string, fan: User): Promise<Article> {
    await this.articles.favorite((await this.lock(slug)).id, fan.id);
    return this.get(slug, fan);
  }

  @Transactional()
  async unfavorite(slug: string, fan: User): Promise<Article> {
    await this.articles.unfavorite((await this.lock(slug)).id, fan.id);
    return this.get(slug, fan);
  }

  /** A lock is of no use outside a transaction, so the caller must have one. */
  @Transactional({ propagation: 'MANDATORY' })
  async lock(slug: string): Promise<ArticleKey> {
    return found(await this.articles.lock(slug));
  }

  private async lockOwn(slug: string, author: User): Promise<ArticleKey> {
    const article = await this.lock(slug);
    if (article.authorId !== author.id) throw new Refusal(403, 'article', 'forbidden');
    return article;
  }
}
