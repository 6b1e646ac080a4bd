// Control software, as generators and embedded programmers write it: all state is in statics.
#include "training.h"

enum { IDLE, RISING, FALLING, OPENING, WAITING, CLOSING, FAULT };
enum { FLOORS = 12, QUEUE = 32, PLACES = 8 };

// Not static, so that the compiler must keep them in memory.
uint8_t mode, previous_mode, door_open, overloaded, button_pressed, alarm_latched, lamp, motor_on;
int16_t floor_now, floor_wanted, speed;
int32_t timer, ticks, trips, load, position;
uint8_t calls[FLOORS];
uint16_t queue[QUEUE];
uint32_t queue_head, queue_tail, seed = 5;
int32_t tokens[PLACES], colours[PLACES][4];
struct {
  unsigned ready : 1, direction : 2, level : 5, errors : 8;
} status;
struct {
  float gain, integral, last_error, output;
} regulator = {.gain = 0.4F};

KERNEL void read_inputs(void) {
  uint32_t noise = random_below(&seed, 1000);
  button_pressed = noise < 90;
  load += (int32_t)(noise & 15) - 7;
  if (load < 0 || load > 900)
    load = 300;
  overloaded = load > 600 && door_open;
  if (button_pressed && queue_tail - queue_head < QUEUE && !calls[noise % FLOORS]) {
    calls[noise % FLOORS] = 1;
    queue[queue_tail++ % QUEUE] = (uint16_t)(noise % FLOORS);
  }
}

KERNEL void travel(void) {
  if (speed < 9 && motor_on)
    speed++;
  position += mode == RISING ? speed : -speed;
  floor_now = (int16_t)(position >> 5);
  status.level = (unsigned)floor_now & 31;
  if (floor_now == floor_wanted) {
    motor_on = calls[floor_now] = 0;
    speed = 0;
    trips++;
    mode = OPENING;
  }
}

KERNEL void decide(void) {
  if (mode != previous_mode)
    timer = ticks;
  previous_mode = mode;
  switch (mode) {
  case IDLE:
    if (queue_head == queue_tail || alarm_latched)
      break;
    floor_wanted = (int16_t)queue[queue_head++ % QUEUE];
    motor_on = status.ready = 1;
    status.direction = floor_wanted > floor_now ? 1 : 2;
    mode = floor_wanted == floor_now ? OPENING : (uint8_t)status.direction;
    break;
  case RISING:
  case FALLING:
    travel();
    break;
  case OPENING:
    door_open = lamp = 1;
    calls[floor_now] = 0;
    mode = ticks - timer >= 3 ? WAITING : OPENING;
    break;
  case WAITING:
    if (overloaded && ticks - timer > 9)
      mode = FAULT;
    else if (!overloaded && !button_pressed && ticks - timer > 4)
      mode = CLOSING;
    break;
  case CLOSING:
    door_open = lamp = status.ready = 0;
    mode = IDLE;
    break;
  default:
    alarm_latched ^= 1;
    status.errors++;
    load /= 2;
    mode = alarm_latched ? FAULT : CLOSING;
  }
}

KERNEL void regulate(void) {
  float error = (float)(floor_wanted * 32 - position);
  regulator.integral += error * 0.01F;
  if (regulator.integral > 50 || regulator.integral < -50)
    regulator.integral *= 0.5F;
  regulator.output = regulator.gain * error + regulator.integral + (error - regulator.last_error);
  regulator.last_error = error;
}

// A transition of a coloured Petri net, with its places as constants.
#define FIRE(from, to, other)                                                         \
  if (tokens[from] >= 2 && tokens[to] < 3 && colours[from][0] != colours[other][1]) { \
    int32_t taken = colours[from][0];                                                 \
    colours[from][0] = colours[from][1];                                              \
    colours[from][1] = colours[from][2];                                              \
    colours[to][tokens[to]] = taken + (other);                                        \
    tokens[from] -= 1;                                                                \
    tokens[to] += 1;                                                                  \
  }

KERNEL void step_net(void) {
  FIRE(0, 1, 4)
  FIRE(1, 2, 0)
  FIRE(2, 3, 1)
  FIRE(1, 4, 2)
  FIRE(3, 0, 4)
  FIRE(4, 0, 3)
}

int main(void) {
  for (int i = 0; i < PLACES; i++) {
    tokens[i] = 2;
    colours[i][0] = i + 1;
  }
  for (ticks = 0; ticks < 6000; ticks++) {
    read_inputs();
    decide();
    regulate();
    step_net();
  }
  return finish((uint32_t)(trips + colours[2][0] + (int32_t)regulator.output) + status.errors);
}
