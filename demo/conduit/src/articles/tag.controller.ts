import { Controller, GetMapping, Operation } from 'springmount';
import { TagsReply } from './article.schemas';
import { ArticleService } from './article.service';

@Controller('/tags')
export class TagController {
  constructor(private readonly articles: ArticleService) {}

  @GetMapping()
  @Operation({ summary: 'List the tags in use', tags: ['Tags'], responses: { 200: TagsReply } })
  async list() {
    return { tags: await this.articles.tags() };
  }
}
