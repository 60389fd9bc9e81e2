// Joins standard input and output to a Gazebo server, where there is no ros_gz_bridge.
// Usage: bridge WORLD ROBOT...   The lines that pass are described in world.py.

#include <chrono>
#include <cstdio>
#include <functional>
#include <iostream>
#include <string>
#include <thread>
#include <vector>

#include <gz/msgs/boolean.pb.h>
#include <gz/msgs/contacts.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/msgs/world_control.pb.h>
#include <gz/transport/Node.hh>

namespace {

constexpr unsigned kPatience = 120000;  // ms for the server to load, or to answer
constexpr unsigned kPoll = 20;          // ms

void PrintPose(int robot, const gz::msgs::Odometry &odometry) {
  const auto &stamp = odometry.header().stamp();
  const auto &place = odometry.pose().position();
  const auto &turn = odometry.pose().orientation();
  const auto &twist = odometry.twist();
  std::printf("pose %d %.9f %.17g %.17g %.17g %.17g %.17g %.17g %.9g %.9g %.9g\n", robot,
              stamp.sec() + 1e-9 * stamp.nsec(), place.x(), place.y(), turn.w(), turn.x(),
              turn.y(), turn.z(), twist.linear().x(), twist.linear().y(), twist.angular().z());
}

void PrintContacts(const gz::msgs::Contacts &contacts) {
  for (const auto &contact : contacts.contact())
    for (const auto *collision : {&contact.collision1(), &contact.collision2()})
      std::printf("contact %s\n", collision->name().c_str());
}

}  // namespace

int main(int count, char **words) {
  if (count < 3) return 2;
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  gz::transport::Node node;
  std::vector<gz::transport::Node::Publisher> drives;
  for (int robot = 0; robot + 2 < count; ++robot) {
    const std::string topics = std::string("/") + words[robot + 2];
    std::function<void(const gz::msgs::Odometry &)> print =
        [robot](const gz::msgs::Odometry &odometry) { PrintPose(robot, odometry); };
    node.Subscribe(topics + "/odom", print);
    if (robot == 0) node.Subscribe(topics + "/contacts", PrintContacts);
    drives.push_back(node.Advertise<gz::msgs::Twist>(topics + "/cmd_vel"));
  }
  unsigned waited = 0;
  for (const auto &drive : drives)
    for (; !drive.HasConnections(); waited += kPoll) {
      if (waited > kPatience) return 1;
      std::this_thread::sleep_for(std::chrono::milliseconds(kPoll));
    }
  std::printf("ready\n");

  const std::string control = std::string("/world/") + words[1] + "/control";
  for (std::string verb; std::cin >> verb;) {
    if (verb == "drive") {
      std::size_t robot;
      double speed, turn;
      std::cin >> robot >> speed >> turn;
      gz::msgs::Twist twist;
      twist.mutable_linear()->set_x(speed);
      twist.mutable_angular()->set_z(turn);
      drives.at(robot).Publish(twist);
    } else {
      unsigned steps;
      std::cin >> steps;
      gz::msgs::WorldControl request;
      request.set_pause(true);
      request.set_multi_step(steps);
      gz::msgs::Boolean reply;
      bool done = false;
      if (!node.Request(control, request, kPatience, reply, done) || !done) {
        std::cerr << "Gazebo does not answer on " << control << std::endl;
        return 1;
      }
    }
  }
  return 0;
}
