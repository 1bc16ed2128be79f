import { Controller, GetMapping, Operation } from 'springmount';
import { ArticleService } from './article.service';

@Controller('/tags')
export class TagController {
  constructor(private readonly articles: ArticleService) {}

  /** List the tags in use */
  @GetMapping()
  @Operation({ tags: ['Tags'] })
  async list() {
    return { tags: await this.articles.tags() };
  }
}
