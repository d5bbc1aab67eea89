// Gathers targets/profiles/*.yaml into targets/profiles.json, which a module can import.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'node:path';
import { packageFile } from '../src/io/package-file.js';
import { parseYaml } from '../src/pipeline/document.js';

const folder = packageFile('targets/profiles');
const rows = readdirSync(folder)
  .sort()
  .map((file) => {
    const { value } = parseYaml(readFileSync(`${folder}/${file}`, 'utf8'), file);
    return `  ${JSON.stringify(parse(file).name)}: ${JSON.stringify(value)}`;
  });
writeFileSync(`${folder}.json`, `{\n${rows.join(',\n')}\n}\n`);
