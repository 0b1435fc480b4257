import type { Frame } from './api.js';

const POINTS = 48;
const RESAMPLES = 120;

/**
 * A frame's chart: how its cities spread over latitude, as heights from 0 to 1. It is averaged over many
 * resamples, which is what makes it heavy.
 */
export function density({ chart, latitudes }: Frame): number[] {
  const heights = new Array<number>(POINTS).fill(0);
  const bandwidth = 2 + chart;
  for (let draw = 0; draw < RESAMPLES * latitudes.length; draw++) {
    const latitude = latitudes[Math.floor(Math.random() * latitudes.length)];
    for (let point = 0; point < POINTS; point++) {
      heights[point] += Math.exp(-(((point * 130) / POINTS - 55 - latitude) ** 2) / (2 * bandwidth ** 2));
    }
  }
  const peak = Math.max(...heights);
  return heights.map(height => height / peak);
}
