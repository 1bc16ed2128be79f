import { z } from 'zod';
import { Filled } from '../fields';
import type { Profile } from '../profiles/profile';

export const CommentId = z.coerce.number().int();

export const NewCommentRequest = z.object({ comment: z.object({ body: Filled }) });
export type NewCommentRequest = z.infer<typeof NewCommentRequest>;

export interface Comment {
  /** @integer */ id: number;
  createdAt: Date;
  updatedAt: Date;
  body: string;
  author: Profile;
}
