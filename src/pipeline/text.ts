import { parseYaml } from './document.js';
import { compilePipeline, type Origin, type Pipeline } from './pipeline.js';
import type { SizeTally } from './size.js';

/** Whether a pipeline file is a program to run, and not YAML or JSON. */
export const isModuleFile = (file: string): boolean => /\.(m?[jt]s|c[jt]s)$/i.test(file);

/** The pipeline that some YAML or JSON describes. Errors name their line and column in the text. */
export function compileText(text: string, origin: Origin, size?: SizeTally): Pipeline {
  const { value, locate } = parseYaml(text, origin.file);
  return compilePipeline(value, { ...origin, text, locate }, size);
}
