import {
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  PutMapping,
  QueryParams,
  RequestBody,
  ResponseStatus,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard, TokenOptional } from '../auth/token.guard';
import { REFUSALS } from '../errors';
import { Text } from '../fields';
import type { User } from '../users/user.repository';
import {
  ArticleReply,
  ArticlesReply,
  NewArticleRequest,
  Page,
  Search,
  UpdateArticleRequest,
} from './article.schemas';
import { ArticleService } from './article.service';

@Controller('/articles')
@Use(TokenGuard)
@Operation({ tags: ['Articles'], security: ['token'], responses: REFUSALS })
export class ArticleController {
  constructor(private readonly articles: ArticleService) {}

  @GetMapping()
  @TokenOptional()
  @Operation({ summary: 'List articles', security: [{}, 'token'], responses: { 200: ArticlesReply } })
  list(@QueryParams(Search) search: Search, @CurrentUser() me?: User) {
    return this.articles.search(search, me);
  }

  @GetMapping('/feed')
  @Operation({ summary: 'List the articles of followed users', responses: { 200: ArticlesReply } })
  feed(@QueryParams(Page) page: Page, @CurrentUser() me: User) {
    return this.articles.feed(page, me);
  }

  @GetMapping('/:slug')
  @TokenOptional()
  @Operation({ summary: 'Get an article', security: [{}, 'token'], responses: { 200: ArticleReply } })
  async get(@PathVariable('slug', Text) slug: string, @CurrentUser() me?: User) {
    return { article: await this.articles.get(slug, me) };
  }

  @PostMapping()
  @ResponseStatus(201)
  @Operation({ summary: 'Create an article', responses: { 201: ArticleReply } })
  async create(@RequestBody(NewArticleRequest) { article }: NewArticleRequest, @CurrentUser() me: User) {
    return { article: await this.articles.create(article, me) };
  }

  @PutMapping('/:slug')
  @Operation({ summary: 'Update an article', responses: { 200: ArticleReply } })
  async update(
    @PathVariable('slug', Text) slug: string,
    @RequestBody(UpdateArticleRequest) { article }: UpdateArticleRequest,
    @CurrentUser() me: User,
  ) {
    return { article: await this.articles.update(slug, article, me) };
  }

  @DeleteMapping('/:slug')
  @Operation({ summary: 'Delete an article', responses: { 204: 'Deleted' } })
  delete(@PathVariable('slug', Text) slug: string, @CurrentUser() me: User) {
    return this.articles.delete(slug, me);
  }

  @PostMapping('/:slug/favorite')
  @Operation({ summary: 'Favorite an article', responses: { 200: ArticleReply } })
  async favorite(@PathVariable('slug', Text) slug: string, @CurrentUser() me: User) {
    return { article: await this.articles.favorite(slug, me) };
  }

  @DeleteMapping('/:slug/favorite')
  @Operation({ summary: 'Unfavorite an article', responses: { 200: ArticleReply } })
  async unfavorite(@PathVariable('slug', Text) slug: string, @CurrentUser() me: User) {
    return { article: await this.articles.unfavorite(slug, me) };
  }
}
