import { z } from 'zod';
import { Filled, Name, Text } from '../fields';
import type { Profile } from '../profiles/profile';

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

export interface Article {
  slug: string;
  title: string;
  description: string;
  body: string;
  tagList: string[];
  createdAt: Date;
  updatedAt: Date;
  favorited: boolean;
  /** @integer */ favoritesCount: number;
  author: Profile;
}

export type ArticleSummary = Omit<Article, 'body'>;

export interface ArticlesReply {
  articles: ArticleSummary[];
  /** @integer */ articlesCount: number;
}
