import {
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  RequestBody,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard, TokenOptional } from '../auth/token.guard';
import { REFUSALS } from '../errors';
import { Text } from '../fields';
import type { User } from '../users/user.repository';
import { CommentId, CommentReply, CommentsReply, NewCommentRequest } from './comment.schemas';
import { CommentService } from './comment.service';

@Controller('/articles/:slug/comments')
@Use(TokenGuard)
@Operation({ tags: ['Comments'], security: ['token'], responses: REFUSALS })
export class CommentController {
  constructor(private readonly comments: CommentService) {}

  @GetMapping()
  @TokenOptional()
  @Operation({ summary: 'List the comments', security: [{}, 'token'], responses: { 200: CommentsReply } })
  async list(@PathVariable('slug', Text) slug: string, @CurrentUser() me?: User) {
    return { comments: await this.comments.list(slug, me) };
  }

  @PostMapping()
  @Operation({ summary: 'Add a comment', responses: { 200: CommentReply } })
  async add(
    @PathVariable('slug', Text) slug: string,
    @RequestBody(NewCommentRequest) { comment }: NewCommentRequest,
    @CurrentUser() me: User,
  ) {
    return { comment: await this.comments.add(slug, comment.body, me) };
  }

  @DeleteMapping('/:id')
  @Operation({ summary: 'Delete a comment', responses: { 204: 'Deleted' } })
  delete(
    @PathVariable('slug', Text) slug: string,
    @PathVariable('id', CommentId) id: number,
    @CurrentUser() me: User,
  ) {
    return this.comments.delete(slug, id, me);
  }
}
