// Axes. Rates span hundreds of decades and rewards reach 1e308, which is more than a chart library
// allows for. So each scale moves values to tame positions, and picks its own ticks.

import { number, percent, shortCount } from "./format.js";

/** Multiples of 1, 2 or 5 times a power of ten between two numbers: at most `most` steps. */
function roundNumbers(low, high, most, smallestStep = 0) {
  const rough = Math.max((high - low) / most, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step + 0);
}

/** Label ticks with the fewest digits that tell them apart exactly. */
function labels(values) {
  const exact = (digits) => values.every((v) => Math.abs(v.toPrecision(digits) - v) <= 1e-12 * Math.abs(v));
  const digits = [1, 2, 3, 4, 5, 6, 7, 8, 9].find(exact) ?? 10;
  return values.map((value) => number(value, digits));
}

function padded(low, high, least) {
  const margin = Math.max(0.08 * (high - low), (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

export function linear(low, high) {
  const unit = Math.max(Math.abs(low), Math.abs(high)) || 1;
  const [min, max] = padded(low / unit, high / unit, low === high ? 1 : 1e-8);
  const power = 10 ** Math.max(Math.floor(Math.log10(unit)), -300);
  const ratio = unit / power;
  return {
    min,
    max,
    position: (value) => value / unit,
    ticks: (most) => roundNumbers(min * ratio, max * ratio, most).map((tick) => tick * power).filter(Number.isFinite),
    labels,
  };
}

export function log(low, high) {
  const [min, max] = padded(Math.log10(low), Math.log10(high), 0.5);
  const within = (value) => Math.log10(value) >= min && Math.log10(value) <= max;
  function ticks(most) {
    const decades = roundNumbers(Math.floor(min), max, most, 1);
    const times = (factors) =>
      decades.flatMap((decade) => factors.map((factor) => Number(`${factor}e${decade}`))).filter(within);
    const finer = max - min < 4 ? [[1, 2, 3, 5, 7], [1, 2, 5], [1, 3]] : [];
    return finer.map(times).find((found) => found.length <= most) ?? times([1]);
  }
  return { min, max, position: Math.log10, ticks, labels, note: "log scale" };
}

/** Logarithmic on both sides of zero, and linear within `smallest` of it. */
function symmetricLog(low, high, smallest) {
  const floor = Math.floor(Math.log10(smallest)) - 1;
  const position = (value) => Math.sign(value) * Math.max(Math.log10(Math.abs(value)) - floor, 0);
  const [min, max] = padded(position(low), position(high), 1);
  const value = (tick) => Math.sign(tick) * Number(`1e${Math.abs(tick) + floor}`);
  const ticks = (most) => roundNumbers(min, max, most + 2, 1).map(value).filter(Number.isFinite);
  return { min, max, position, ticks, labels, note: "log scale, both sides of 0" };
}

/** The scale that suits the values: linear, unless most of them would then look like zero. */
export function fitting(values) {
  const known = values.filter((value) => value !== null);
  if (!known.length) return linear(0, 1);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const sizes = known.map(Math.abs).filter(Boolean).sort((a, b) => a - b);
  if (!(sizes.at(-1) > 30 * sizes[sizes.length >> 1])) return linear(low, high);
  const positive = known.filter((value) => value > 0);
  if (positive.length < 0.95 * known.length) return symmetricLog(low, high, sizes[0]);
  return logOfPositives(Math.min(...positive), high);
}

/** A stray value of 0 or less runs off the bottom, and does not claim half of the chart. */
function logOfPositives(low, high) {
  const scale = log(low, high);
  return { ...scale, position: (value) => (value > 0 ? Math.log10(value) : scale.min - 1) };
}

/** The scale that holds several [low, high] views, of which any may be null. */
export function holding(views, logarithmic = false) {
  const ends = views.filter(Boolean).flat();
  if (!ends.length) return linear(0, 1);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  return low > 0 && (logarithmic || high > 30 * low) ? logOfPositives(low, high) : linear(low, high);
}

const plain = (max, smallestStep, label) => ({
  min: 0,
  max,
  position: (value) => value,
  ticks: (most) => roundNumbers(0, max, most, smallestStep),
  labels: (values) => values.map(label),
});

export const shares = (highest) => plain(Math.min(1.1 * highest, 1) || 1, 0, percent);
export const rounds = (last) => plain(Math.max(last, 2), 1, shortCount);
