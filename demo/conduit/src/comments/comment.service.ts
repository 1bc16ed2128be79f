import { Service, Transactional } from 'springmount';
import { ArticleService } from '../articles/article.service';
import { Refusal } from '../errors';
import type { User } from '../users/user.repository';
import { CommentRepository } from './comment.repository';
import type { Comment } from './comment.schemas';

@Service()
export class CommentService {
  constructor(
    private readonly articles: ArticleService,
    private readonly comments: CommentRepository,
  ) {}

  async list(slug: string, viewer?: User): Promise<Comment[]> {
    await this.articles.get(slug); // an unknown article is a 404, not an empty list
    return this.comments.list(slug, viewer?.id);
  }

  @Transactional()
  async add(slug: string, body: string, author: User): Promise<Comment> {
    const article = await this.articles.lock(slug);
    return this.comments.insert(article.id, author.id, body);
  }

  @Transactional()
  async delete(slug: string, id: number, author: User): Promise<void> {
    const article = await this.articles.lock(slug);
    const comment = await this.comments.find(article.id, id);
    if (!comment) throw new Refusal(404, 'comment', 'not found');
    if (comment.authorId !== author.id) throw new Refusal(403, 'comment', 'forbidden');
    await this.comments.delete(id);
  }
}
