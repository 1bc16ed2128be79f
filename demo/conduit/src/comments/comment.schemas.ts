import { z } from 'zod';
import { Filled, Timestamp } from '../fields';
import { Profile } from '../profiles/profile.schemas';

export const CommentId = z.coerce.number().int();

export const NewCommentRequest = z.object({ comment: z.object({ body: Filled }) });
export type NewCommentRequest = z.infer<typeof NewCommentRequest>;

const Comment = z
  .object({ id: z.int(), createdAt: Timestamp, updatedAt: Timestamp, body: z.string(), author: Profile })
  .meta({ id: 'Comment' });
export type Comment = z.infer<typeof Comment>;

export const CommentReply = z.object({ comment: Comment });

export const CommentsReply = z.object({ comments: z.array(Comment) });
