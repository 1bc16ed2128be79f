import {
  Authorized,
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  Public,
  PutMapping,
  QueryParams,
  RequestBody,
  ResponseStatus,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard } from '../auth/token.guard';
import { REFUSALS } from '../errors';
import { Text } from '../fields';
import type { User } from '../users/user.repository';
import { NewArticleRequest, Page, Search, UpdateArticleRequest } from './article.schemas';
import { ArticleService } from './article.service';

@Controller('/articles')
@Use(TokenGuard)
@Authorized()
@Operation({ tags: ['Articles'], responses: REFUSALS })
export class ArticleController {
  constructor(private readonly articles: ArticleService) {}

  /** List articles */
  @GetMapping()
  @Public()
  @Operation({ security: [{}, 'token'] })
  list(@QueryParams(Search) search: Search, @CurrentUser() me?: User) {
    return this.articles.search(search, me);
  }

  /** List the articles of followed users */
  @GetMapping('/feed')
  feed(@QueryParams(Page) page: Page, @CurrentUser() me: User) {
    return this.articles.feed(page, me);
  }

  /** Get an article */
  @GetMapping('/:slug')
  @Public()
  @Operation({ security: [{}, 'token'] })
  async get(@PathVariable('slug', Text) slug: string, @CurrentUser() me?: User) {
    return { article: await this.articles.get(slug, me) };
  }

  /** Create an article */
  @PostMapping()
  @ResponseStatus(201)
  async create(@RequestBody(NewArticleRequest) { article }: NewArticleRequest, @CurrentUser() me: User) {
    return { article: await this.articles.create(article, me) };
  }

  /** Update an article */
  @PutMapping('/:slug')
  async update(
    @PathVariable('slug', Text) slug: string,
    @RequestBody(UpdateArticleRequest) { article }: UpdateArticleRequest,
    @CurrentUser() me: User,
  ) {
    return { article: await this.articles.update(slug, article, me) };
  }

  /** Delete an article */
  @DeleteMapping('/:slug')
  delete(@PathVariable('slug', Text) slug: string, @CurrentUser() me: User) {
    return this.articles.delete(slug, me);
  }

  /** Favorite an article */
  @PostMapping('/:slug/favorite')
  async favorite(@PathVariable('slug', Text) slug: string, @CurrentUser() me: User) {
    return { article: await this.articles.favorite(slug, me) };
  }

  /** Unfavorite an article */
  @DeleteMapping('/:slug/favorite')
  async unfavorite(@PathVariable('slug', Text) slug: string, @CurrentUser() me: User) {
    return { article: await this.articles.unfavorite(slug, me) };
  }
}
