import { lazy } from './lazy';

export const tokenizer = lazy(() => require('js-tokens') as typeof import('js-tokens'));
