import { BTREE } from '../btree/btree-method.ts';
import { BRIN } from './brin/brin-index.ts';
import { GIN } from './gin/gin-index.ts';
import { GIST } from './gist/gist-index.ts';
import { HASH } from './hash/hash-index.ts';
import type { IndexMethod } from './index-method.ts';
import { SP_GIST } from './spgist/spgist-index.ts';

/** Those that are always there. An extension may bring more. */
export const INDEX_METHODS: readonly IndexMethod[] = [BTREE, HASH, GIST, GIN, SP_GIST, BRIN];
