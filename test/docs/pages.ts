import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../cli/harness.ts';

export interface Block {
  readonly language: string;
  /** From `file=NAME` after the language: the block is a file that other blocks use. */
  readonly file: string | undefined;
  readonly text: string;
}

const FENCED = /^```(\w*)(?: file=(\S+))?\n(.*?)^```$/gms;

const docs = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));

export const PAGES = ['README.md', ...docs.map((name) => `docs/${name}`)].map((path) => {
  const markdown = readFileSync(join(ROOT, path), 'utf8');
  const blocks: Block[] = Array.from(markdown.matchAll(FENCED), ([, language, file, text]) => ({
    language,
    file,
    text,
  }));
  return { path, blocks, prose: markdown.replace(FENCED, '') };
});
