import { z } from 'zod';

const BLANK = "can't be blank";

/** Any string that PostgreSQL can store. */
export const Text = z
  .string({ error: ({ input }) => (input === undefined || input === null ? BLANK : 'must be a string') })
  .refine((text) => !text.includes('\0'), 'must not contain a NUL character');

export const Filled = Text.refine((text) => text.trim() !== '', { error: BLANK, abort: true });

/** Short enough for an index. */
export const Name = Filled.trim().max(200, 'is too long');
