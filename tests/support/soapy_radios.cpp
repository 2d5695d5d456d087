// SoapySDR drivers with no hardware, each as awkward as the radio that it is named after.
//
// "driver=test_hackrf,path=FILE" transmits into FILE, or receives it over and over, as interleaved
// cf32. Both run by the real-time clock. FILE gets only samples that were played: what is still
// queued when the stream closes is dropped. Settings and events are appended to FILE.log; the
// silence of an underrun is logged there and is not written.
//
// Further arguments: stall=N takes no more after N samples, and hiccup=N overflows once after N.
// The names differ from the real drivers', so that no test can open a real radio.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <fstream>
#include <thread>

using namespace SoapySDR;
using Sample = std::complex<float>;
using Buffer = std::vector<Sample>;
using Names = std::vector<std::string>;
using Clock = std::chrono::steady_clock;

enum class Offset { refused, ignored, applied };
// What a tuner does with a frequency outside its range.
enum class Outside { echoes, stays, clamps };

struct Profile {
    size_t tx_channels, rx_channels;
    int bits;
    RangeList rates, bandwidths;
    Range frequencies, gains;
    Outside outside;
    Offset offset;
    // Samples move in whole buffers: first through the driver's queue, then through the transfers.
    size_t buffer, queued, transfers;
    bool reports_underflow;
};

static RangeList listed(std::initializer_list<double> megahertz) {
    RangeList ranges;
    for (double each : megahertz) ranges.emplace_back(1e6 * each, 1e6 * each);
    return ranges;
}

static const Profile HACKRF{
    1, 1, 8,
    listed({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20}),
    listed({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28}),
    {0, 7.25e9}, {0, 61}, Outside::echoes, Offset::refused, 131072, 15, 4, false};
static const Profile RTLSDR{
    0, 1, 8, {{225001, 300000}, {900001, 3200000}}, {{0, 8e6}},
    {24e6, 1764e6}, {0, 49.6}, Outside::stays, Offset::refused, 131072, 15, 0, false};
static const Profile PLUTO{
    1, 1, 12, {{25e6 / 96, 61.44e6}}, listed({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}),
    {70e6, 6e9}, {0, 89}, Outside::stays, Offset::refused, 4096, 4, 1, false};
static const Profile LIME{
    2, 2, 12, {{1e5, 61.44e6}}, {{5e6, 40e6}, {50e6, 130e6}},
    {30e6, 3.8e9}, {-12, 64}, Outside::clamps, Offset::ignored, 4096, 1023, 1, false};
// No radio in particular, so gr-icpm knows nothing of its queue.
static const Profile DUAL{
    2, 2, 16, listed({0.5, 2.5, 10}), {},
    {1e6, 6e9}, {-5, 60}, Outside::clamps, Offset::applied, 16384, 64, 2, true};

class Radio : public Device {
    const Profile& profile;
    std::string path;
    size_t stall, hiccup;
    double rate = 0, tuned = 100e6, asked = 100e6, shift = 0;

    std::fstream air;
    int direction = SOAPY_SDR_RX;
    size_t width = 1, ticks = 0, moved = 0;
    Clock::time_point started;
    Buffer filling;
    std::deque<Buffer> queue, transfers;
    bool has_played = false, is_dry = false, underflow = false;

    template <typename... Words> void log(Words... words) {
        std::ofstream file(path + ".log", std::ios::app);
        file.precision(12);
        ((file << words << ' '), ...) << '\n';
    }

    Sample converted(Sample sample) const {
        const float full = 1 << (profile.bits - 1);
        auto level = [&](float x) { return std::clamp(std::rint(x * full), -full, full - 1) / full; };
        return {level(sample.real()), level(sample.imag())};
    }

    size_t buffers_due() const {
        return std::chrono::duration<double>(Clock::now() - started).count() * rate / profile.buffer;
    }

    // Catch up with the clock: at each tick one buffer goes on the air and one leaves the queue.
    void play() {
        for (size_t due = buffers_due(); ticks < due; ticks++) {
            const Buffer& played = transfers.front();
            air.write(reinterpret_cast<const char*>(played.data()), played.size() * sizeof(Sample));
            transfers.pop_front();
            transfers.emplace_back();
            if (queue.empty() && has_played && !is_dry) log("underrun"), underflow = true;
            if ((is_dry = queue.empty())) continue;
            transfers.back().swap(queue.front());
            queue.pop_front();
            has_played = true;
        }
    }

    template <typename Ready> static bool wait(long timeout_us, Ready ready) {
        const auto deadline = Clock::now() + std::chrono::microseconds(timeout_us);
        while (!ready()) {
            if (Clock::now() > deadline) return false;
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
        return true;
    }

    static size_t count_in(const Kwargs& args, const char* key) {
        return args.count(key) ? std::stoul(args.at(key)) : SIZE_MAX;
    }

public:
    Radio(const Profile& profile, const Kwargs& args)
        : profile(profile), path(args.at("path")),
          stall(count_in(args, "stall")), hiccup(count_in(args, "hiccup")) {}

    size_t getNumChannels(int direction) const override {
        return direction == SOAPY_SDR_TX ? profile.tx_channels : profile.rx_channels;
    }

    RangeList getSampleRateRange(int, size_t) const override { return profile.rates; }
    void setSampleRate(int, size_t c, double hz) override { log("rate", c, rate = hz); }
    double getSampleRate(int, size_t) const override { return rate; }
    RangeList getBandwidthRange(int, size_t) const override { return profile.bandwidths; }
    void setBandwidth(int, size_t c, double hz) override { log("bandwidth", c, hz); }

    RangeList getFrequencyRange(int, size_t) const override { return {profile.frequencies}; }
    Names listFrequencies(int, size_t) const override {
        return profile.offset == Offset::refused ? Names{"RF"} : Names{"RF", "BB"};
    }
    ArgInfoList getFrequencyArgsInfo(int, size_t) const override {
        ArgInfo offset;
        offset.key = "OFFSET";
        return profile.offset == Offset::refused ? ArgInfoList{} : ArgInfoList{offset};
    }
    void setFrequency(int, size_t c, double hz, const Kwargs& args) override {
        const bool is_offset = profile.offset == Offset::applied && args.count("OFFSET");
        shift = is_offset ? -std::stod(args.at("OFFSET")) : 0;
        asked = hz - shift;
        const double nearest =
            std::clamp(asked, profile.frequencies.minimum(), profile.frequencies.maximum());
        if (nearest == asked || profile.outside == Outside::clamps) tuned = nearest;
        log("oscillator", c, tuned);
        log("centre", c, tuned + shift);
    }
    double getFrequency(int, size_t, const std::string& name) const override {
        return name == "BB" ? shift : profile.outside == Outside::echoes ? asked : tuned;
    }

    Range getGainRange(int, size_t) const override { return profile.gains; }
    void setGain(int, size_t c, double db) override { log("gain", c, db); }
    Names listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int, size_t c, const std::string& name) override { log("antenna", c, name); }
    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& name) override { log("clock", 0, name); }

    Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs&) override {
        direction = way, width = channels.size();
        air.open(path, std::ios::binary | (way == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
        return reinterpret_cast<Stream*>(this);
    }
    size_t getStreamMTU(Stream*) const override { return profile.buffer; }
    int activateStream(Stream*, int, long long, size_t) override {
        started = Clock::now(), ticks = moved = 0;
        has_played = is_dry = underflow = false;
        filling.clear(), queue.clear(), transfers.assign(profile.transfers, {});
        return 0;
    }
    int deactivateStream(Stream*, int, long long) override {
        if (direction == SOAPY_SDR_TX) play();
        return 0;
    }
    void closeStream(Stream*) override { air.close(); }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long timeout_us) override {
        auto has_room = [&] { return play(), queue.size() < profile.queued && moved < stall; };
        if (!wait(timeout_us, has_room)) return SOAPY_SDR_TIMEOUT;
        if (profile.reports_underflow && underflow) return underflow = false, SOAPY_SDR_UNDERFLOW;
        count = std::min(count, profile.buffer - filling.size() / width);
        for (size_t i = 0; i < count; i++)
            for (size_t c = 0; c < width; c++)
                filling.push_back(converted(static_cast<const Sample*>(buffers[c])[i]));
        if (filling.size() == profile.buffer * width) queue.emplace_back().swap(filling);
        moved += count;
        return count;
    }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&,
                   long timeout_us) override {
        auto has_samples = [&] { return moved < std::min(buffers_due() * profile.buffer, stall); };
        if (!wait(timeout_us, has_samples)) return SOAPY_SDR_TIMEOUT;
        air.clear(), air.seekg(0, std::ios::end);
        const size_t length = std::max<long>(air.tellg(), 0) / sizeof(Sample) / width;
        const size_t due = buffers_due() * profile.buffer;
        if (due - moved > profile.queued * profile.buffer || moved >= hiccup) {
            moved = due, hiccup = SIZE_MAX;
            log("overflow");
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min({count, due - moved, length ? length - moved % length : count});
        Buffer heard(count * width);
        air.seekg(length ? moved % length * width * sizeof(Sample) : 0);
        air.read(reinterpret_cast<char*>(heard.data()), heard.size() * sizeof(Sample));
        for (size_t i = 0; i < count; i++)
            for (size_t c = 0; c < width; c++)
                static_cast<Sample*>(buffers[c])[i] = converted(heard[i * width + c]);
        moved += count;
        return count;
    }
};

static KwargsList find(const Kwargs& args) {
    return args.count("path") ? KwargsList{args} : KwargsList{};
}

template <const Profile& profile> Device* make(const Kwargs& args) {
    if (!args.count("path")) throw std::runtime_error("no such device found");
    return new Radio(profile, args);
}

static Registry hackrf("test_hackrf", &find, &make<HACKRF>, SOAPY_SDR_ABI_VERSION);
static Registry rtlsdr("test_rtlsdr", &find, &make<RTLSDR>, SOAPY_SDR_ABI_VERSION);
static Registry pluto("test_plutosdr", &find, &make<PLUTO>, SOAPY_SDR_ABI_VERSION);
static Registry lime("test_lime", &find, &make<LIME>, SOAPY_SDR_ABI_VERSION);
static Registry dual("test_dual", &find, &make<DUAL>, SOAPY_SDR_ABI_VERSION);
