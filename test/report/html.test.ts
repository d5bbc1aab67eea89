import { readdirSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { createPipeline, loadPipeline } from 'fxsim';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { nodeHost } from '../../src/host/node.js';
import { htmlReport } from '../../src/report/html.js';
import { inspect } from '../../src/workflows/check/check.js';
import { fxsim } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { launchChromium } from './chromium.js';

const scratch = scratchFolder();
const reportOf = async (chain, settings = {}) =>
  htmlReport(await inspect(nodeHost, createPipeline({ sampleRate: 48_000, chain, ...settings })));

function plotsOf(report) {
  const plots = [...report.matchAll(/<script type="application\/json">(.*?)<\/script>/g)].map(([, json]) =>
    JSON.parse(json),
  );
  return Object.fromEntries(plots.map((plot) => [plot.title, plot]));
}

/** A series as [x, y] pairs, without its gaps. */
function pointsOf({ at, series }, label) {
  const points = series.find((one) => one.label === label).values.map((y, i) => [at[i], y]);
  return points.filter(([, y]) => y !== null);
}

function worstMiss(points, formula) {
  expect(points.length).toBeGreaterThan(100);
  return Math.max(...points.map(([x, y]) => Math.abs(y - formula(x))));
}

describe('the plotted figures', () => {
  test('match the closed forms of one pole, ideal and as Q15 stores it', async () => {
    const [gain, pole] = [0.0011, 0.9989];
    const plots = plotsOf(await reportOf([{ type: 'sos', sections: [[gain, 0, 0, 1, -pole, 0]] }]));
    const stored = (c) => Math.round(c * 32768) / 32768;
    for (const [label, b, p] of [
      ['Ideal', gain, pole],
      ['Quantised', stored(gain), stored(pole)],
    ]) {
      const [cos, sin] = [Math.cos, Math.sin].map((wave) => (hz) => wave((2 * Math.PI * hz) / 48_000));
      const power = (hz) => 1 - 2 * p * cos(hz) + p * p;
      const degrees = (hz) => (-180 / Math.PI) * Math.atan2(p * sin(hz), 1 - p * cos(hz));
      expect(worstMiss(pointsOf(plots.Magnitude, label), (hz) => 10 * Math.log10((b * b) / power(hz)))).toBeLessThan(
        1e-3,
      );
      expect(worstMiss(pointsOf(plots.Phase, label), degrees)).toBeLessThan(1e-3);
      expect(
        worstMiss(pointsOf(plots['Group delay'], label), (hz) => (p * cos(hz) - p * p) / power(hz) / 48),
      ).toBeLessThan(1e-3);
      expect(pointsOf(plots['The z-plane'], `${label} poles`)).toEqual([[expect.closeTo(p, 9), 0]]);
    }
  });

  test('unwrap the phase of a delay that turns it many times between points', async () => {
    const plots = plotsOf(await reportOf([{ type: 'delay', time: 0.1 }]));
    expect(worstMiss(pointsOf(plots['Group delay'], 'Quantised'), () => 100)).toBeLessThan(0.01);
    expect(worstMiss(pointsOf(plots.Phase, 'Quantised'), (hz) => -36 * hz)).toBeLessThan(10);
  });

  test('put an FIR’s zeros at its roots, and one rounding’s noise on the line for it', async () => {
    // 0.3·(z − 0.5)(z² + 1)
    const plots = plotsOf(await reportOf([{ type: 'fir', taps: [0.3, -0.15, 0.3, -0.15], format: 'q31' }]));
    const zeros = pointsOf(plots['The z-plane'], 'Ideal zeros').toSorted((a, b) => a[1] - b[1]);
    expect(zeros.flat()).toEqual([0, -1, 0.5, 0, 0, 1].map((part) => expect.closeTo(part, 8)));
    const meanOf = (label) =>
      pointsOf(plots['Output and error'], label).reduce((sum, [, db], _, all) => sum + db / all.length, 0);
    const white = 10 * Math.log10(2 ** -30 / 12 / 24_000);
    expect(meanOf('Rounding once to q15')).toBeCloseTo(white, 1);
    expect(meanOf('Error')).toBeCloseTo(white, 0);
  });

  test('cover both ends of a sweep', async () => {
    const sweep = { to: { frequency: 4000 }, duration: 0.05 };
    const page = await reportOf([{ type: 'biquad', shape: 'lowpass', frequency: 500, format: 'q31', sweep }]);
    const plots = plotsOf(page);
    const plot = plots['Magnitude of biquad over its range'];
    const corners = plot.series.map(({ label }) => pointsOf(plot, label).find(([, db]) => db < -3.01)[0]);
    expect([Math.min(...corners) / 500, Math.max(...corners) / 4000]).toEqual([1, 1].map((x) => expect.closeTo(x, 1)));
    // The chain's own curves are for the setting at which it is furthest from its design.
    const [, hertz] = page.match(/stored coefficients, with biquad at frequency ([\d.]+) Hz/);
    expect(pointsOf(plots.Magnitude, 'Ideal').find(([, db]) => db < -3.01)[0] / Number(hertz)).toBeCloseTo(1, 1);
  });
});

describe('in Chromium', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** Runs `look` on the page, which must log nothing, open no dialog and ask for nothing but itself. */
  async function visit(file, look, options = {}) {
    const page = await browser.newPage({ viewport: { width: 1100, height: 900 }, ...options });
    const [url, events] = [pathToFileURL(file).href, []];
    for (const kind of ['console', 'pageerror', 'dialog'])
      page.on(kind, (event) => events.push(event.text?.() ?? event));
    page.on('request', (request) => events.push(request.url()));
    await page.goto(url);
    await look(page);
    await page.close();
    expect(events).toEqual([url]);
  }

  /** By figure, the pixels of its canvas that have a colour: grid and labels are grey. */
  const inkOf = (page) =>
    page.$$eval('figure', (figures) =>
      figures.map((figure) => {
        const canvas = figure.querySelector('canvas');
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        let count = 0;
        for (let i = 0; i < data.length; i += 4) if (data[i + 3] > 128 && Math.abs(data[i] - data[i + 2]) > 80) count++;
        return count;
      }),
    );

  test('the command’s page draws, zooms, prints, and reads without scripts', async () => {
    const file = scratch.path('speech.html');
    const { status, stdout } = fxsim(['check', 'examples/speech-lowpass.yaml', '--html', file, '--json']);
    expect(status).toBe(0);
    const { findings } = JSON.parse(stdout);
    expect(readFileSync(file, 'utf8')).toContain(readFileSync('node_modules/uplot/LICENSE', 'utf8').trim());
    await visit(file, async (page) => {
      expect(await page.textContent('.verdict')).toBe('PASS');
      expect(await page.locator('.finding h3 + p').allTextContents()).toEqual(findings.map(({ message }) => message));
      const ink = await inkOf(page);
      expect(ink.length).toBeGreaterThanOrEqual(9);
      expect(Math.min(...ink)).toBeGreaterThan(100);

      const plot = page.locator('.live').first();
      const view = async () => JSON.parse(await plot.getAttribute('data-view'));
      const whole = await view();
      await plot.scrollIntoViewIfNeeded();
      const { x, y, width, height } = await plot.locator('.u-over').boundingBox();
      await page.mouse.move(x + width / 4, y + 2);
      await page.mouse.down();
      await page.mouse.move(x + width / 2, y + height / 2, { steps: 3 });
      await page.mouse.up();
      const [from, to, bottom] = await view();
      expect(Math.log(to / from) / Math.log(whole[1] / whole[0])).toBeCloseTo(0.25, 1);
      expect(bottom).toBeCloseTo((whole[2] + whole[3]) / 2, -0.5);
      expect((await inkOf(page))[0]).not.toBe(ink[0]);
      await page.mouse.dblclick(x + width / 2, y + height / 2);
      expect(await view()).toEqual(whole);

      expect(await page.locator('.still:visible').count()).toBe(0);
      await page.emulateMedia({ media: 'print' });
      expect(await page.locator('.still:visible').count()).toBe(ink.length);
      expect(await page.locator('canvas:visible').count()).toBe(0);
    });
    const withoutScripts = async (page) => {
      const curve = await page.locator('.still svg svg > path:last-child').first().boundingBox();
      expect([curve.width > 800, curve.height > 200]).toEqual([true, true]);
      expect(await page.locator('canvas').count()).toBe(0);
    };
    await visit(file, withoutScripts, { javaScriptEnabled: false });
  });

  test('hostile names stay text, whether or not the page’s policy is there to stop them', async () => {
    const name = `</script></title></pre><img src=x onerror=alert(1)>"'<!--<script>&amp;`;
    const spec = {
      sampleRate: 48_000,
      chain: [{ name, type: 'biquad', shape: 'lowpass', frequency: 900, tunable: { frequency: [900, 1000] } }],
      system: { tasks: [{ name, period: 0.001, cycles: 1000, priority: 1 }] },
    };
    const text = `# ${name}\n${JSON.stringify(spec)}\n`;
    const report = htmlReport(await inspect(nodeHost, await loadPipeline(scratch.write('<img src=x>.yaml', text))));
    const look = async (page) => {
      expect(await page.locator('img').count()).toBe(0);
      expect(await page.title()).toMatch(/: <img src=x>\.yaml$/);
      expect(await page.textContent('pre')).toBe(text);
      expect(await page.locator('figure h3').allTextContents()).toContain(`Magnitude of ${name} over its range`);
      expect(await page.locator('#timeline td').allTextContents()).toContain(name);
      expect(Math.min(...(await inkOf(page)))).toBeGreaterThan(0);
    };
    await visit(scratch.write('hostile.html', report), look, { bypassCSP: true });
  });

  const square = { type: 'kernel', name: 'square', build: (k, x) => k.narrow('y', k.multiply(x, x)) };
  test.each([
    ['an unstable filter', [{ type: 'sos', sections: [[0.1, 0, 0, 1, -1.9, 1.05]] }], 'FAIL', /does not decay/],
    ['a dead filter', [{ type: 'biquad', shape: 'lowpass', frequency: 30 }], 'FAIL', /gain is zero at every frequency/],
    ['a nonlinear chain', [{ type: 'gain', gain: 0.5 }, square], 'PASS', /Left out.*: square/],
    ['a source', [{ type: 'sine', frequency: 440 }], 'PASS', /makes its own signal/],
    ['a change of rate', [{ type: 'decimate', factor: 3 }], 'PASS', /48 kHz to 16 kHz/],
    [
      'a long FIR',
      [{ type: 'fir', taps: Array.from({ length: 600 }, (_, n) => Math.sin(n * n) / 100) }],
      'PASS',
      /Zeros are not/,
    ],
  ])('%s gets a small page that explains itself', async (_, chain, verdict, remark) => {
    const report = await reportOf(chain);
    expect(report.length).toBeLessThan(500_000);
    expect(report.slice(0, report.lastIndexOf('<script>'))).not.toMatch(/NaN|Infinity|undefined|\[object/);
    await visit(scratch.write('kind.html', report), async (page) => {
      expect(await page.textContent('.verdict')).toBe(verdict);
      expect(await page.innerText('body')).toMatch(remark);
      expect(await page.locator('figure:not(.zoomable)').count()).toBe(0);
    });
  });
});

describe('the command', () => {
  // `check` alone only warns that this can overflow, so the verdict turns on the fuzzing.
  const taps = [0.25, -0.25, -0.25, 0.25, 0.25, 0.25, -0.25, 0.25, -0.25, -0.25, -0.25, 0.25, 0.25, -0.25, 0.25, 0.25];
  const text = JSON.stringify({ sampleRate: 8000, inputLevel: 0.26, chain: [{ type: 'fir', taps }] });
  const run = (...flags) => fxsim(['check', scratch.write('fir.json', text), ...flags], { cwd: scratch.root });

  test('writes the verdict that fuzzing gives', () => {
    expect(run('--fuzz', '--seed', '1', '--html', 'fir.html').status).toBe(1);
    expect(readFileSync(scratch.path('fir.html'), 'utf8')).toMatch(/<title>FAIL.*fuzz-never-overflows.*--seed 1 /s);
  });

  test.each([
    ['fir.json', /destroy an input/],
    ['no-such-folder/page.html', /no-such-folder/],
    ['-', /Name a file/],
  ])('refuses --html %s before any work', (path, message) => {
    const { status, stdout, stderr } = run('--html', path, '--input', 'missing.wav');
    expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
    expect(readFileSync(scratch.path('fir.json'), 'utf8')).toBe(text);
    expect(readdirSync(scratch.root).filter((name) => name.endsWith('.tmp'))).toEqual([]);
  });
});
