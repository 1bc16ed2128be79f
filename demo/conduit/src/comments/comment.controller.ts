import {
  Authorized,
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  PostMapping,
  Public,
  RequestBody,
  Use,
} from 'springmount';
import { CurrentUser, TokenGuard } from '../auth/token.guard';
import { REFUSALS } from '../errors';
import { Text } from '../fields';
import type { User } from '../users/user.repository';
import { CommentId, NewCommentRequest } from './comment.schemas';
import { CommentService } from './comment.service';

@Controller('/articles/:slug/comments')
@Use(TokenGuard)
@Authorized()
@Operation({ tags: ['Comments'], responses: REFUSALS })
export class CommentController {
  constructor(private readonly comments: CommentService) {}

  /** List the comments */
  @GetMapping()
  @Public()
  @Operation({ security: [{}, 'token'] })
  async list(@PathVariable('slug', Text) slug: string, @CurrentUser() me?: User) {
    return { comments: await this.comments.list(slug, me) };
  }

  /** Add a comment */
  @PostMapping()
  async add(
    @PathVariable('slug', Text) slug: string,
    @RequestBody(NewCommentRequest) { comment }: NewCommentRequest,
    @CurrentUser() me: User,
  ) {
    return { comment: await this.comments.add(slug, comment.body, me) };
  }

  /** Delete a comment */
  @DeleteMapping('/:id')
  delete(
    @PathVariable('slug', Text) slug: string,
    @PathVariable('id', CommentId) id: number,
    @CurrentUser() me: User,
  ) {
    return this.comments.delete(slug, id, me);
  }
}
