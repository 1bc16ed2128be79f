import { z } from 'zod';
import { Filled, Name, Text, Timestamp } from '../fields';
import { Profile } from '../profiles/profile.schemas';

const draft = z.object({
  title: Name,
  description: Filled,
  body: Filled,
  tagList: z.array(Name).max(50, 'is too long').optional(),
});
export type Draft = z.infer<typeof draft>;

export const NewArticleRequest = z.object({ article: draft });
export type NewArticleRequest = z.infer<typeof NewArticleRequest>;

export const UpdateArticleRequest = z.object({ article: draft.partial() });
export type UpdateArticleRequest = z.infer<typeof UpdateArticleRequest>;

export const Page = z.object({
  limit: z.coerce.number().int().min(1).default(20),
  offset: z.coerce.number().int().min(0).default(0),
});
export type Page = z.infer<typeof Page>;

export const Search = Page.extend({
  tag: Text.optional(),
  author: Text.optional(),
  favorited: Text.optional(),
});
export type Search = z.infer<typeof Search>;

const Summary = z
  .object({
    slug: z.string(),
    title: z.string(),
    description: z.string(),
    tagList: z.array(z.string()),
    createdAt: Timestamp,
    updatedAt: Timestamp,
    favorited: z.boolean(),
    favoritesCount: z.int(),
    author: Profile,
  })
  .meta({ id: 'ArticleSummary' });

const Article = Summary.extend({ body: z.string() }).meta({ id: 'Article' });
export type Article = z.infer<typeof Article>;

export const ArticleReply = z.object({ article: Article });

export const ArticlesReply = z.object({ articles: z.array(Summary), articlesCount: z.int() });
export type ArticlesReply = z.infer<typeof ArticlesReply>;

export const TagsReply = z.object({ tags: z.array(z.string()) });
